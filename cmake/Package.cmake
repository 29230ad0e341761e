# CPack's settings: a tarball, and a .deb where there is dpkg.

set(CPACK_PACKAGE_NAME ${package})
set(CPACK_PACKAGE_CONTACT "The pta project" CACHE STRING "The maintainer that the .deb names")
set(CPACK_PACKAGE_DESCRIPTION "An LLVM ${PTA_LLVM_VERSION} pass plugin, with its C and C++ headers and CMake package.")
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
find_program(PTA_SHLIBDEPS dpkg-shlibdeps)
if(PTA_SHLIBDEPS)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
else()
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libc6, libgcc-s1, libstdc++6")
endif()
# The plugin links no LLVM, and any one of these can load it.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "clang-${PTA_LLVM_VERSION}, lld-${PTA_LLVM_VERSION}, llvm-${PTA_LLVM_VERSION}")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "llvm-${PTA_LLVM_VERSION}-dev, z3")

include(CPack)
