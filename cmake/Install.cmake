# The installed files. They refer to each other by relative paths, so the prefix can be moved.

install(FILES "${plugin}" DESTINATION lib/${package})
# CMake strips only what it has linked itself.
install(CODE "
  if(CMAKE_INSTALL_DO_STRIP AND EXISTS \"${CMAKE_STRIP}\")
    execute_process(COMMAND \"${CMAKE_STRIP}\" \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/lib/${package}/libpta.so\")
  endif()")
install(DIRECTORY "${root}/plugin/include/" DESTINATION include/${package})
install(FILES "${root}/LICENSE" DESTINATION share/doc/${package} RENAME copyright)
install(FILES "${root}/README.md" DESTINATION share/doc/${package} OPTIONAL)
install(DIRECTORY "${root}/docs" DESTINATION share/doc/${package})
install(DIRECTORY "${root}/examples" DESTINATION share/doc/${package} PATTERN rust EXCLUDE)

include(CMakePackageConfigHelpers)
set(config_folder "${PROJECT_BINARY_DIR}/config")
configure_file(PTAConfig.cmake.in "${config_folder}/PTAConfig.cmake" @ONLY)
write_basic_package_version_file("${config_folder}/PTAConfigVersion.cmake" COMPATIBILITY SameMajorVersion)
file(READ PTAConfigVersion.cmake.in llvm_check)
string(CONFIGURE "${llvm_check}" llvm_check @ONLY)
file(READ "${config_folder}/PTAConfigVersion.cmake" version_check)
file(WRITE "${config_folder}/PTAConfigVersion.cmake" "${llvm_check}\n${version_check}")
install(DIRECTORY "${config_folder}/" DESTINATION lib/cmake/${package})
install(FILES PTATargets.cmake DESTINATION lib/cmake/${package})
