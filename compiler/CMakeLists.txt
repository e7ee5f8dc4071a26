# The parser is generated in the build folder, and neither warned about nor linted.
set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
add_custom_command(
  OUTPUT ${generated}/MpcnnLexer.cpp ${generated}/MpcnnLexer.h ${generated}/MpcnnParser.cpp ${generated}/MpcnnParser.h
  COMMAND ${ANTLR4_TOOL} -Dlanguage=Cpp -no-listener -Werror -package mpcnn -o ${generated} Mpcnn.g4
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/syntax
  DEPENDS syntax/Mpcnn.g4
  COMMENT "Generating the parser")
# One of the ANTLR runtime's headers, which nothing here needs, does not compile with Clang. So the parser gets
# an umbrella header without it.
file(READ ${ANTLR4_INCLUDE_DIR}/antlr4-runtime.h umbrella)
string(REPLACE "#include \"misc/InterpreterDataReader.h\"" "" umbrella "${umbrella}")
file(CONFIGURE OUTPUT ${generated}/antlr4-runtime.h CONTENT "${umbrella}" @ONLY)
add_custom_target(mpcnn_parser_sources DEPENDS ${generated}/MpcnnParser.h)
add_library(mpcnn_grammar STATIC ${generated}/MpcnnLexer.cpp ${generated}/MpcnnParser.cpp)
mpcnn_relocatable(mpcnn_grammar)
add_dependencies(mpcnn_grammar mpcnn_parser_sources)
target_include_directories(mpcnn_grammar SYSTEM PUBLIC ${generated} ${ANTLR4_INCLUDE_DIR})
target_link_libraries(mpcnn_grammar PUBLIC ${ANTLR4_LIBRARY})
# ANTLR 4.7 writes u8"" literals into std::string.
target_compile_options(mpcnn_grammar PRIVATE -w -fno-char8_t -O1)

file(GLOB library_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/stdlib/*.mpcnn)
add_custom_command(
  OUTPUT ${generated}/library.cpp
  COMMAND ${CMAKE_COMMAND} -DFOLDER=${PROJECT_SOURCE_DIR}/stdlib -DOUTPUT=${generated}/library.cpp
          -P ${PROJECT_SOURCE_DIR}/cmake/embed_library.cmake
  DEPENDS ${library_files} ${PROJECT_SOURCE_DIR}/cmake/embed_library.cmake
  COMMENT "Embedding the standard library")

mpcnn_library(compiler
  SOURCES compile.cpp diagnostics.cpp habits.cpp modules.cpp source.cpp ${generated}/library.cpp
          syntax/parse.cpp syntax/tree_builder.cpp
          trace/array_builtins.cpp trace/calls.cpp trace/convert.cpp trace/declarations.cpp trace/expressions.cpp
          trace/indexing.cpp trace/language_builtins.cpp trace/loops.cpp trace/model_files.cpp trace/models.cpp
          trace/names.cpp trace/statements.cpp trace/storage.cpp trace/tracer.cpp trace/value.cpp
          export/builder.cpp export/recorder.cpp export/rules.cpp
          ir/arithmetic.cpp ir/constants.cpp ir/gradient.cpp ir/graph.cpp ir/shapes.cpp ir/simplify.cpp
          ir/tiling.cpp
          lower/early_openings.cpp lower/emitter.cpp lower/fixed_point.cpp lower/forms.cpp lower/lower.cpp
          lower/publics.cpp lower/schedule.cpp
  LINKS mpcnn_bytecode)
set_source_files_properties(${generated}/library.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(mpcnn_compiler PRIVATE mpcnn_grammar)
# A third less time to build, and compiling a program takes a fraction of a second either way.
target_compile_options(mpcnn_compiler PRIVATE $<$<CONFIG:Release>:-O1>)
