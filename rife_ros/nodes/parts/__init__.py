"""The pieces of the controller node; the link monitor shares those that follow places."""
