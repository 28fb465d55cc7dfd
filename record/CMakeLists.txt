dempc_layer(record dempc_proto nlohmann_json::nlohmann_json PkgConfig::ZSTD PkgConfig::LZ4 PkgConfig::ZLIB)
