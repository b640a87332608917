import pytest
import structlog

# By default it prints a traceback with all its locals, which for an engine takes ten seconds.
structlog.configure([structlog.processors.format_exc_info, structlog.processors.KeyValueRenderer()])


@pytest.fixture(autouse=True, scope="session")
def own_state_folder(tmp_path_factory):
    """So that no daemon of a test finds, or leaves, a journal in the user's."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield
