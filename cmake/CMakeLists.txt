# Builds libpta.so and the pta command for one LLVM, and installs and packages them. docs/install.md is the manual.
cmake_minimum_required(VERSION 3.20)

get_filename_component(root "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
get_filename_component(root "${root}" DIRECTORY)
file(STRINGS "${root}/Cargo.toml" version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version}")
project(PTA VERSION ${version} DESCRIPTION "Pointer analysis for stock opt, clang and lld" LANGUAGES C CXX)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)
option(PTA_INSTALL "Install pta with the project" ON)
option(PTA_COMMAND "Build the pta command, and not only the plugin" ON)
set(PTA_PREBUILT "$ENV{PTA_PREBUILT}" CACHE FILEPATH "A libpta.so for this LLVM, to use instead of building one")

include(ChooseLLVM.cmake)
set(PTA_LLVM_VERSION ${LLVM_VERSION_MAJOR})
# Every installed path holds this name, so that the packages for two versions of LLVM share no file.
set(package pta-llvm-${PTA_LLVM_VERSION})
set(plugin "${PROJECT_BINARY_DIR}/libpta.so")

if(PTA_PREBUILT)
  set(built "${PTA_PREBUILT}")
  set(build_command)
  get_filename_component(built_folder "${built}" DIRECTORY)
  if(PTA_COMMAND AND NOT EXISTS "${built_folder}/pta")
    message(STATUS "There is no pta command beside ${built}, so only the plugin is installed")
    set(PTA_COMMAND OFF)
  endif()
else()
  find_program(PTA_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" DOC "Rust's build tool")
  if(NOT PTA_CARGO)
    message(FATAL_ERROR "pta is built by cargo, which is missing: install Rust, for example with rustup")
  endif()
  if(NOT EXISTS "${LLVM_TOOLS_BINARY_DIR}/clang")
    message(FATAL_ERROR "pta needs ${LLVM_TOOLS_BINARY_DIR}/clang: install clang-${PTA_LLVM_VERSION}")
  endif()
  set(built_folder "${PROJECT_BINARY_DIR}/cargo/release")
  set(built "${built_folder}/libpta.so")
  set(crates -p pta-plugin)
  if(PTA_COMMAND)
    list(APPEND crates -p pta-cli)
  endif()
  # make does not share its job slots with this command, and cargo would warn of that.
  set(build_command
    COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS --unset=MFLAGS "LLVM_CONFIG=${LLVM_TOOLS_BINARY_DIR}/llvm-config"
      "${PTA_CARGO}" build --locked --release ${crates}
      --manifest-path "${root}/Cargo.toml" --target-dir "${PROJECT_BINARY_DIR}/cargo")
endif()
add_custom_target(pta_plugin ALL
  ${build_command}
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${built}" "${plugin}"
  BYPRODUCTS "${plugin}"
  COMMENT "Building libpta.so for LLVM ${LLVM_PACKAGE_VERSION}"
  USES_TERMINAL VERBATIM)

if(PTA_COMMAND)
  include(Command.cmake)
endif()

include(PTATargets.cmake)
separate_arguments(llvm_flags UNIX_COMMAND "${LLVM_DEFINITIONS}")
if(NOT LLVM_ENABLE_RTTI)
  list(APPEND llvm_flags $<$<COMPILE_LANGUAGE:CXX>:-fno-rtti>)
endif()
_pta_add_targets(GLOBAL ${PTA_LLVM_VERSION} "${plugin}" "${root}/plugin/include;${LLVM_INCLUDE_DIRS}" "${llvm_flags}")
add_dependencies(PTA::plugin pta_plugin)

if(PTA_INSTALL)
  include(Install.cmake)
  if(is_top_level)
    include(Package.cmake)
  endif()
endif()
