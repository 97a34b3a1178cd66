//! Meshes, scenes and point lists as people save them.
