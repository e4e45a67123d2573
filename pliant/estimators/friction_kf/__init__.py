"""`friction-kf`: Kalman filters on the joints' momentum that know how unsure the friction is.

The method is Pliant's own and has no paper, so these files define it, and number its equations.

On a geared arm, the friction can be as large as a hand's push. An observer that subtracts a fixed friction model takes
each error of that model for a contact. This method predicts the friction from the encoders, and carries the errors
of the prediction as states, with variances that grow when a joint stops or reverses. Two filters then compete to
explain the momentum: one with the errors alone, and one with a contact as well.

Read in this order:

    model           (1)-(4)    the state, the process model, the measurement model and the friction prediction
    noise                      the variances and time constants of that model, with their tuned constants
    contact_prior   (5)        what a contact is expected to be like
    imm             (6)-(11)   one tick of the interacting multiple models
    output          (12)-(17)  from the two filters to the torques, the wrench and their thresholds
    estimator                  the parameters, and the order of the steps
"""
