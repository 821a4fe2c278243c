"""The screens of the Lab."""
