from rstbench import physics


def test_every_public_name_loads_and_no_other():
    assert [getattr(physics, name).__name__ for name in physics.__all__] == physics.__all__
    assert not hasattr(physics, "substream")
