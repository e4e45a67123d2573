<robot name="six">
  <link name="link0">
    <visual><geometry><mesh filename="rod.obj"/></geometry></visual>
  </link>
  <link name="link1">
    <inertial>
      <origin xyz="0.01 0 0.04"/><mass value="4"/>
      <inertia ixx="0.02" iyy="0.016" izz="0.008" ixy="0.0004" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="joint1" type="revolute">
    <parent link="link0"/><child link="link1"/><origin xyz="0 0 0.15"/><axis xyz="0 0 1"/>
    <limit lower="-2.6" upper="2.6" effort="150" velocity="2"/>
  </joint>
  <link name="link2">
    <inertial>
      <origin xyz="0.01 0 0.04"/><mass value="4"/>
      <inertia ixx="0.02" iyy="0.016" izz="0.008" ixy="0.0004" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="joint2" type="revolute">
    <parent link="link1"/><child link="link2"/><origin xyz="0 0 0.19"/><axis xyz="0 1 0"/>
    <limit lower="-2.6" upper="2.6" effort="150" velocity="2"/>
  </joint>
  <link name="link3">
    <inertial>
      <origin xyz="0.01 0 0.04"/><mass value="3"/>
      <inertia ixx="0.015" iyy="0.012" izz="0.006" ixy="0.0003" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="joint3" type="revolute">
    <parent link="link2"/><child link="link3"/><origin xyz="0 0 0.4"/><axis xyz="0 1 0"/>
    <limit lower="-2.6" upper="2.6" effort="90" velocity="2"/>
  </joint>
  <link name="link4">
    <inertial>
      <origin xyz="0.01 0 0.04"/><mass value="1.7"/>
      <inertia ixx="0.0085" iyy="0.0068" izz="0.0034" ixy="0.00017" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="joint4" type="revolute">
    <parent link="link3"/><child link="link4"/><origin xyz="0 0 0.2"/><axis xyz="0 0 1"/>
    <limit lower="-2.6" upper="2.6" effort="40" velocity="2"/>
  </joint>
  <link name="link5">
    <inertial>
      <origin xyz="0.01 0 0.04"/><mass value="1.5"/>
      <inertia ixx="0.0075" iyy="0.006" izz="0.003" ixy="0.00015" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="joint5" type="revolute">
    <parent link="link4"/><child link="link5"/><origin xyz="0 0 0.2"/><axis xyz="0 1 0"/>
    <limit lower="-2.6" upper="2.6" effort="20" velocity="2"/>
  </joint>
  <link name="link6">
    <inertial>
      <origin xyz="0.01 0 0.04"/><mass value="0.4"/>
      <inertia ixx="0.002" iyy="0.0016" izz="0.0008" ixy="4e-05" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="joint6" type="revolute">
    <parent link="link5"/><child link="link6"/><origin xyz="0 0 0.08"/><axis xyz="0 0 1"/>
    <limit lower="-2.6" upper="2.6" effort="20" velocity="2"/>
  </joint>
</robot>
