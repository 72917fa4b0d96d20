# Both routes build the messages here: colcon directly, and pip through setup.py.
cmake_minimum_required(VERSION 3.21)
project(lcplan_ros)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)
include(cmake/ros_wheels.cmake)
drop_missing_includes()

file(GLOB messages RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES std_msgs)
compile_messages_together()

# The generator has installed a Python package of our name, and a second one would clash with it.
ament_get_python_install_dir(python_dir)
install(DIRECTORY lcplan_ros DESTINATION ${python_dir}
  PATTERN __pycache__ EXCLUDE
  PATTERN *.so EXCLUDE
  REGEX "/lcplan_ros/(msg|__init__.py)$" EXCLUDE)
install(DIRECTORY launch config DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

# The launch files and the executables start this Python, whichever one runs them.
file(WRITE ${PROJECT_BINARY_DIR}/interpreter "${Python3_EXECUTABLE}\n")
install(FILES ${PROJECT_BINARY_DIR}/interpreter DESTINATION share/${PROJECT_NAME})

function(install_executable name module first destination)
  configure_file(cmake/executable.in executables/${name} @ONLY)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/executables/${name} DESTINATION ${destination})
endfunction()

install_executable(lcplan cli.main "" bin)
foreach(node intake prediction planner controller simulator carla_bridge autoware_bridge autoware_planning)
  install_executable(${node} nodes.start "\"${node}\", " lib/${PROJECT_NAME})
endforeach()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
