# CPack's settings: a tarball, and a .deb where there is dpkg.

set(CPACK_PACKAGE_NAME ${package})
set(CPACK_PACKAGE_CONTACT "The pta project" CACHE STRING "The maintainer that the .deb names")
set(CPACK_PACKAGE_DESCRIPTION
  "The pta command and the pass plugin for LLVM ${PTA_LLVM_VERSION}, with C and C++ headers and a CMake package.")
set(CPACK_PACKAGE_FILE_NAME ${package}-${PROJECT_VERSION}-${CMAKE_SYSTEM_PROCESSOR})
set(CPACK_PACKAGE_DIRECTORY "${PROJECT_BINARY_DIR}")
set(CPACK_STRIP_FILES ON)
set(CPACK_GENERATOR TGZ)
set(CPACK_SOURCE_GENERATOR "")

find_program(PTA_DPKG dpkg)
if(PTA_DPKG)
  list(APPEND CPACK_GENERATOR DEB)
endif()
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
# The checkers run z3.
set(CPACK_DEBIAN_PACKAGE_DEPENDS z3)
find_program(PTA_SHLIBDEPS dpkg-shlibdeps)
if(PTA_SHLIBDEPS)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
else()
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libc6, libgcc-s1, libstdc++6")
endif()
# The plugin links no LLVM, and any one of these can load it.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "lld-${PTA_LLVM_VERSION}, llvm-${PTA_LLVM_VERSION}")
if(PTA_COMMAND)
  # The command runs clang, which brings the libLLVM that the command loads.
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", clang-${PTA_LLVM_VERSION}")
  # The package that was installed last has the links without a version, such as bin/pta.
  set(others ${supported})
  list(REMOVE_ITEM others ${PTA_LLVM_VERSION})
  list(TRANSFORM others PREPEND pta-llvm-)
  list(JOIN others ", " CPACK_DEBIAN_PACKAGE_REPLACES)
else()
  string(PREPEND CPACK_DEBIAN_PACKAGE_RECOMMENDS "clang-${PTA_LLVM_VERSION}, ")
endif()
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "llvm-${PTA_LLVM_VERSION}-dev, bear")

include(CPack)
