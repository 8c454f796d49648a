// Off Android, servicemanager's Access.cpp checks no policy, and frees only a context that it never got.
#pragma once

inline void freecon(char* /*context*/) {}
