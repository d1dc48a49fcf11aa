import qpm


def test_a_block_that_leaves_out_zero_levels_stays_in_formulas(load_text, tmp_path):
    model = load_text(
        "var gap dy; varexo e; parameters g; g = 0.4; model(linear); gap = 0.5*gap(-1) + e; dy = g + gap; end;\n"
        "steady_state_model; dy = g; end;"
    )
    qpm.save_model(model, tmp_path / "saved.mod")
    assert qpm.load_model(tmp_path / "saved.mod").steady_state_model == model.steady_state_model
