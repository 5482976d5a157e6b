"""This layer knows nothing of wheels. It has inputs, outputs, threads and temporary storage."""
