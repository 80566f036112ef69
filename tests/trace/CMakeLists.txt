# The report runs under the sanitizers too, but no script can start a cross-built command.
if(TARGET PkgConfig::BABELTRACE AND NOT CMAKE_CROSSCOMPILING)
  lxr_add_script(report report.py)
  lxr_add_script(report_page page.py LABELS tooling)
endif()
