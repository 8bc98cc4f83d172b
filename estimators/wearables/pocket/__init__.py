"""OpenMetabolics (Cho and Slade 2026): watts from one stride of thigh angular velocity."""
