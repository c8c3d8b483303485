"""What happens in one block, written once. Both engines, and the planners' rehearsals, call these functions."""
