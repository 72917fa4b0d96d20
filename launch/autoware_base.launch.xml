<?xml version="1.0" encoding="UTF-8"?>
<!-- Autoware without its planning and follower, but with its routing and its gate. See docs/autoware.md.
     Every other argument of Autoware's own launch file is passed on. -->
<launch>
  <arg name="map_path" description="Autoware's map folder"/>
  <arg name="vehicle_model" default="sample_vehicle"/>
  <arg name="sensor_model" default="sample_sensor_kit"/>
  <arg name="simulator" default="false" description="Whether to run Autoware's planning simulator, not a vehicle"/>
  <arg name="lcplan_graph" default="$(find-pkg-share lcplan_ros)/config/autoware_diagnostics.yaml" description="The diagnostic graph"/>
  <arg name="trajectory_follower_mode" default="none" description="trajectory_follower_node keeps Autoware's follower, for vehicle.launch.py"/>

  <let name="launch_planning" value="false"/>

  <include file="$(find-pkg-share autoware_launch)/launch/autoware.launch.xml" unless="$(var simulator)">
    <arg name="map_path" value="$(var map_path)"/>
    <arg name="diagnostic_graph_aggregator_graph_path" value="$(var lcplan_graph)"/>
  </include>

  <!-- The simulator's file fixes the graph, so its system nodes are started apart. -->
  <include file="$(find-pkg-share autoware_launch)/launch/planning_simulator.launch.xml" if="$(var simulator)">
    <arg name="map_path" value="$(var map_path)"/>
    <arg name="launch_system" value="false"/>
  </include>
  <group if="$(var simulator)">
    <include file="$(find-pkg-share autoware_launch)/launch/components/tier4_system_component.launch.xml">
      <arg name="diagnostic_graph_aggregator_graph_path" value="$(var lcplan_graph)"/>
    </include>
  </group>

  <group>
    <push-ros-namespace namespace="/planning/mission_planning"/>
    <include file="$(find-pkg-share tier4_planning_launch)/launch/mission_planning/mission_planning.launch.xml">
      <arg name="mission_planner_param_path" value="$(find-pkg-share autoware_launch)/config/planning/mission_planning/mission_planner/mission_planner.param.yaml"/>
    </include>
  </group>
</launch>
