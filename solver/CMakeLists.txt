dempc_layer(solver dempc_model PkgConfig::IPOPT)
