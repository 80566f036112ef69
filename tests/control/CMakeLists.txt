# The controller's rule under simulated programs. It needs neither the library nor a plugin.
lxr_add_test(control simulation.c suite.c sizing.c helping.c footprint.c owning.c idling.c
             promoting.c wishing.c ${PROJECT_SOURCE_DIR}/plugins/control/steering.c
             LIBRARIES lxr_internal_headers)
target_include_directories(test_control PRIVATE ${PROJECT_SOURCE_DIR}/plugins)
