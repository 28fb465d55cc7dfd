"""Plants behind the usual protocols. Each module needs its extra: `pip install "dempc[fmu,mqtt,opcua]"`."""
