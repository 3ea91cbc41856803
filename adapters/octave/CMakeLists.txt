# Leaves the gateway and its class in one folder, for addpath.
set(folder ${PROJECT_BINARY_DIR}/mex)
configure_file(opinf_kit.m ${folder}/opinf_kit.m COPYONLY)

if(OPINF_MEX STREQUAL "octave")
  find_program(MKOCTFILE mkoctfile)
  if(NOT MKOCTFILE)
    message(FATAL_ERROR "The Octave kit needs mkoctfile. On Debian: apt install octave-dev")
  endif()
  execute_process(COMMAND ${MKOCTFILE} -p OCTINCLUDEDIR
    OUTPUT_VARIABLE octave_headers OUTPUT_STRIP_TRAILING_WHITESPACE)
  # Built without mkoctfile, which breaks on paths with blanks. Octave supplies the symbols.
  add_library(opinf_mex MODULE opinf_mex.c)
  set_target_properties(opinf_mex PROPERTIES PREFIX "" SUFFIX ".mex")
  target_include_directories(opinf_mex SYSTEM PRIVATE ${octave_headers})
  target_link_libraries(opinf_mex opinf)
  if(APPLE)
    target_link_options(opinf_mex PRIVATE LINKER:-undefined,dynamic_lookup)
  endif()
elseif(OPINF_MEX STREQUAL "matlab")
  enable_language(CXX)
  find_package(Matlab REQUIRED)
  matlab_add_mex(NAME opinf_mex SRC opinf_mex.c LINK_TO opinf)
else()
  message(FATAL_ERROR "OPINF_MEX must be octave or matlab, not ${OPINF_MEX}")
endif()
set_target_properties(opinf_mex PROPERTIES C_STANDARD 99 LIBRARY_OUTPUT_DIRECTORY ${folder})

install(DIRECTORY ${folder} DESTINATION ${CMAKE_INSTALL_LIBDIR}/opinf)
