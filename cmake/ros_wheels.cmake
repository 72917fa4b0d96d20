# Building against the ROS wheels on PyPI. Neither function changes anything on a real installation.

# The wheels export include folders of the machine that built them, and CMake stops on
# a folder that does not exist. Call this after find_package.
function(drop_missing_includes)
  get_directory_property(targets IMPORTED_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    if(folders MATCHES "/opt/python/" AND NOT EXISTS /opt/python)
      list(FILTER folders EXCLUDE REGEX "^/opt/python/")
      set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
      set(USES_ROS_WHEELS TRUE PARENT_SCOPE)
    endif()
  endforeach()
endfunction()

# Half of a build goes into reading the same C++ headers for each message. The code of these generators,
# at the versions that we pin, also compiles as one unit. Call this after rosidl_generate_interfaces.
function(compile_messages_together)
  foreach(generator generator_py typesupport_c typesupport_cpp typesupport_fastrtps_c
      typesupport_fastrtps_cpp typesupport_introspection_c)
    set(target ${PROJECT_NAME}__rosidl_${generator})
    if(USES_ROS_WHEELS AND TARGET ${target})
      set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
      target_compile_options(${target} PRIVATE -Wno-redundant-decls)
    endif()
  endforeach()
endfunction()
