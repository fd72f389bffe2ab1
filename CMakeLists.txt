cmake_minimum_required(VERSION 3.16)
# The module is pure Python, so it needs neither a compiler nor GNU Radio's headers.
project(gr-beamtrack LANGUAGES NONE)

# The first Python on PATH need not be the one that GNU Radio was built for.
if(NOT PYTHON_EXECUTABLE)
    find_program(PYTHON_ON_PATH NAMES python3 python)
    foreach(candidate "$ENV{CONDA_PREFIX}/bin/python" /usr/bin/python3 "${PYTHON_ON_PATH}")
        execute_process(COMMAND "${candidate}" -c "from gnuradio import gr" RESULT_VARIABLE failed ERROR_QUIET)
        if(failed EQUAL 0)
            set(PYTHON_EXECUTABLE "${candidate}" CACHE FILEPATH "The Python that has GNU Radio" FORCE)
            break()
        endif()
    endforeach()
endif()
if(NOT PYTHON_EXECUTABLE)
    message(FATAL_ERROR "No Python here has GNU Radio 3.10. Install it, or give -DPYTHON_EXECUTABLE=...")
endif()
execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "import numba, scipy" RESULT_VARIABLE failed ERROR_QUIET)
if(NOT failed EQUAL 0)
    message(WARNING "${PYTHON_EXECUTABLE} lacks Numba or SciPy. On Debian: apt install python3-numba python3-scipy")
endif()

if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT AND PYTHON_EXECUTABLE STREQUAL "$ENV{CONDA_PREFIX}/bin/python")
    set(CMAKE_INSTALL_PREFIX "$ENV{CONDA_PREFIX}" CACHE PATH "Where to install" FORCE)
endif()
# GNU Radio's own default can be a folder that Python never searches (gnuradio #5121), so ask Python.
if(NOT GR_PYTHON_DIR)
    execute_process(
        COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/python_dir.py" "${CMAKE_INSTALL_PREFIX}"
        OUTPUT_VARIABLE GR_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
message(STATUS "gr-beamtrack goes to ${GR_PYTHON_DIR} under ${CMAKE_INSTALL_PREFIX}, for ${PYTHON_EXECUTABLE}")

add_custom_target(package_tree ALL
    COMMAND "${CMAKE_COMMAND}" -E make_directory test_modules/gnuradio
    COMMAND "${CMAKE_COMMAND}" -E create_symlink "${PROJECT_SOURCE_DIR}/python/beamtrack" test_modules/gnuradio/beamtrack)
configure_file(cmake/beamtrack.in beamtrack @ONLY)

install(DIRECTORY python/beamtrack DESTINATION "${GR_PYTHON_DIR}/gnuradio" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/beamtrack PATTERN __pycache__ EXCLUDE)
install(FILES docs/beamtrack.1 DESTINATION share/man/man1)
install(FILES MANIFEST.yml DESTINATION share/gnuradio/manifests/beamtrack)
install(PROGRAMS "${PROJECT_BINARY_DIR}/beamtrack" DESTINATION bin)

add_custom_target(uninstall COMMAND "${CMAKE_COMMAND}"
    "-DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt" -P "${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake")

# This one needs only what the blocks need. `./run test` has the whole suite.
enable_testing()
add_test(NAME closed_loop COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/tests/blocks/smoke.py")
set_tests_properties(closed_loop PROPERTIES
    TIMEOUT 300 ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/test_modules:$ENV{PYTHONPATH}")
