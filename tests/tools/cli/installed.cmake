# Installs BUILD into PREFIX, and runs a program there that needs the standard library.
file(REMOVE_RECURSE ${PREFIX})
execute_process(COMMAND ${CMAKE_COMMAND} --install ${BUILD} --prefix ${PREFIX} COMMAND_ERROR_IS_FATAL ANY)
file(WRITE ${PREFIX}/p.mpcnn "import nn\nparties 2\nreveal y = sum(relu(random_bits([3], 0.5) - 1) + 2) to all\n")
execute_process(COMMAND bin/mpcnn local p.mpcnn WORKING_DIRECTORY ${PREFIX} OUTPUT_VARIABLE out
                COMMAND_ERROR_IS_FATAL ANY)
if(NOT out STREQUAL "y = 6\n")
  message(FATAL_ERROR "the installed mpcnn printed: ${out}")
endif()
