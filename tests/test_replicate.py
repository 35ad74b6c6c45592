from locnb.replicate import replicate


def draw(rng, *case):
    return rng.random()


def test_a_case_gives_the_same_result_whatever_the_workers_and_the_other_cases():
    serial = replicate(draw, cases=range(20), seed=3, workers=1)
    assert replicate(draw, cases=range(20), seed=3, workers=2) == serial
    assert replicate(draw, cases=[7], seed=3) == [serial[7]]
    assert len({*serial, *replicate(draw, cases=range(20), seed=4)}) == 40


def test_a_function_in_a_case_seeds_by_its_name_and_not_its_address():
    def made():
        def method():
            return None

        return method

    def draw(rng, method):
        return rng.random()

    cases = [made(), made(), made]
    first, second, other = replicate(draw, cases=cases, seed=0)
    assert first == second != other
