"""Zones of people and jobs: reading them, and sharing them out to stops."""
