"""Several gateways that share the firms, on NATS JetStream. docs/operator/cluster.md gives the reasons."""
