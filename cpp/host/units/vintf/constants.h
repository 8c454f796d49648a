// servicemanager includes this header of libvintf, and uses nothing from it.
