"""Risks too rare to count: find how a link can do harm, then make it do so and weigh the runs."""
