//! Jordan chains of large, nearly defective matrices.
