"""Events, and reading and auditing their log. It imports no other package, so the audit shares no rule with a run."""
