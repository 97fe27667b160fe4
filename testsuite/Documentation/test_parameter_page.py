from testsuite.Documentation.parameter_page import PAGE, page


def test_the_page_of_parameters_is_current():
    assert PAGE.read_text("utf-8") == page(), "Run: python -m testsuite.Documentation.parameter_page"
