"""Pictures of what a traveller sees. Begin at ``pictures``.

A ``camera`` turns pixels into directions, the ``mesh`` traces as few of them as it can, and
``shading`` looks each one up on one of the ``skies``. ``live/glsl`` does the same in a page.
"""
