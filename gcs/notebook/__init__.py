"""What `import l1gcs` offers to scripts and notebooks."""
