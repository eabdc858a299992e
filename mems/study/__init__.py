"""Study files: from bytes on disk to checked settings, and back."""
