# The solver kits. Build this folder alone, or add_subdirectory it and link opinf::c or
# opinf::fortran. README.md describes the options.
cmake_minimum_required(VERSION 3.18)

get_property(languages GLOBAL PROPERTY ENABLED_LANGUAGES)
project(opinf_kits C)
include(GNUInstallDirs)

set(fortran_by_default OFF)
if("Fortran" IN_LIST languages)
  set(fortran_by_default ON)
elseif(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR AND NOT DEFINED OPINF_FORTRAN)
  include(CheckLanguage)
  check_language(Fortran)
  if(CMAKE_Fortran_COMPILER)
    set(fortran_by_default ON)
  endif()
endif()
option(OPINF_FORTRAN "Build the Fortran module" ${fortran_by_default})
set(OPINF_MEX "" CACHE STRING "Build the MEX binding for: octave or matlab")

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

add_subdirectory(c)
if(OPINF_FORTRAN)
  enable_language(Fortran)
  add_subdirectory(fortran)
endif()
if(OPINF_MEX)
  add_subdirectory(octave)
endif()
