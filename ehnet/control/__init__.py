"""What a block does under a plan: the policy, the shares, the selection rules and the energy loop."""
