add_compile_definitions(MPCNN_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# Every folder here that has a CMakeLists.txt holds the tests of the source folder of the same name.
file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt runtime/*/CMakeLists.txt)
foreach(list ${lists})
  get_filename_component(folder ${list} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
