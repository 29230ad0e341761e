# Puts the pta command beside the plugin, and has it write its manual page and completions.

set(command "${PROJECT_BINARY_DIR}/pta")
set(generated "${PROJECT_BINARY_DIR}/generated")
file(MAKE_DIRECTORY "${generated}")
add_custom_target(pta_command ALL
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${built_folder}/pta" "${command}"
  COMMAND "${command}" generate man -o "${generated}/pta.1"
  COMMAND "${command}" generate bash -o "${generated}/pta.bash"
  COMMAND "${command}" generate zsh -o "${generated}/pta.zsh"
  COMMAND "${command}" generate fish -o "${generated}/pta.fish"
  BYPRODUCTS "${command}"
  VERBATIM)
add_dependencies(pta_command pta_plugin)
