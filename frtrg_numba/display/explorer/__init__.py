"""A sweep as one web page, which needs neither a server nor the network."""
