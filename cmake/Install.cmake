# The installed files. They refer to each other by relative paths, so the prefix can be moved.

install(FILES "${plugin}" DESTINATION lib/${package})
set(binaries libpta.so)

if(PTA_COMMAND)
  # `pta flags` finds the plugin beside the command.
  install(PROGRAMS "${command}" DESTINATION lib/${package})
  list(APPEND binaries pta)
  install(DIRECTORY "${generated}/" DESTINATION share/${package})
  # Only these links have no version in their paths.
  function(_pta_install_link target folder name)
    set(link "${PROJECT_BINARY_DIR}/links/${folder}/${name}")
    file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/links/${folder}")
    file(RELATIVE_PATH relative "/${folder}" "/${target}")
    file(CREATE_LINK "${relative}" "${link}" SYMBOLIC)
    install(FILES "${link}" DESTINATION ${folder})
  endfunction()
  _pta_install_link(lib/${package}/pta bin pta)
  _pta_install_link(lib/${package}/pta bin pta-${PTA_LLVM_VERSION})
  _pta_install_link(share/${package}/pta.1 share/man/man1 pta.1)
  _pta_install_link(share/${package}/pta.bash share/bash-completion/completions pta)
  _pta_install_link(share/${package}/pta.zsh share/zsh/vendor-completions _pta)
  _pta_install_link(share/${package}/pta.fish share/fish/vendor_completions.d pta.fish)
endif()

# CMake strips only what it has linked itself.
foreach(binary IN LISTS binaries)
  install(CODE "
    if(CMAKE_INSTALL_DO_STRIP AND EXISTS \"${CMAKE_STRIP}\")
      execute_process(COMMAND \"${CMAKE_STRIP}\" \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/lib/${package}/${binary}\")
    endif()")
endforeach()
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
