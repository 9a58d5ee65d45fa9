namespace MeGpr.Torch.Tests.Import;

/// <summary>What the specifications and other tools allow, and no conformance suite tries. The model is A' = s - A/2.</summary>
public sealed class PetabSpecificationTests : IDisposable
{
    private const string Time = "<csymbol definitionURL=\"http://www.sbml.org/sbml/symbols/time\">t</csymbol>";
    private const string Parameters = "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate";
    private const string Measurements = "observableId|preequilibrationConditionId|simulationConditionId|time|measurement\n";

    private readonly Files files = new();

    public PetabSpecificationTests()
    {
        files["p.tsv"] = $"{Parameters}\nk|log10|0.01|100|0.5|1\n";
        files["m.tsv"] = Measurements + "y||low|0|1\n";
        Observe("A");
    }

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("Piecewise((1, A > 5), (A, True))", 3)]
    [InlineData("ceil(A / 2) + heaviside(A) + heaviside(-A)", 3)]
    [InlineData("sinh(asinh(A))", 3)]
    [InlineData("2 * half", 3)]
    public void A_formula_may_be_spelt_as_SymPy_does_and_use_another_observable(string formula, double value)
    {
        Observe($"{formula}|1\nhalf|A / 2");

        Gives(value);
    }

    [Fact]
    public void Blanks_as_R_writes_them_and_definitions_that_repeat_are_read()
    {
        files["c.tsv"] = "conditionId|s|A\nlow|1|NA\nlow|1|NA\nhigh|4|5\n";
        files["m.tsv"] = Measurements + "y|NA|low|0|1\ny|NA|high|0|1\ny|NA|high|0|1\n";

        Gives(3, 5, 5);
    }

    [Fact]
    public void A_list_that_is_written_once_and_then_by_its_alias_is_read()
    {
        files["problem.yaml"] =
            "kept: &id001 [c.tsv]\n" + files["problem.yaml"].Replace("[c.tsv]", "*id001", StringComparison.Ordinal);

        Gives(3);
    }

    [Fact]
    public void A_misspelt_column_draws_a_warning()
    {
        files["m.tsv"] = Measurements.Replace("preeq", "preEq", StringComparison.Ordinal) + "y|high|low|0|1\n";

        Assert.Contains(
            "preequilibrationConditionId",
            files.Problem.Warnings.Single(each => each.Code == "ignored-column").Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Observables_named_like_another_s_sd_or_count_stay_measurements_and_a_decimal_stays_one()
    {
        Observe("A|1\ny_sd|2 * A|1\ny_n|3 * A");
        files["m.tsv"] = Measurements + "y||low|0|1.234\ny_sd||low|0|6\ny_n||low|0|9\n";

        Gives(3, 6, 9);
        Assert.Equal(-1.5 * Math.Log(2 * Math.PI) - Math.Pow(3 - 1.234, 2) / 2, files.Problem.Evaluate().LogLikelihood, 1e-9);
    }

    [Theory]
    [InlineData("\nk|log10|-3|2|0.5|1", "negative bound")]
    [InlineData("\nk|lin||2|0.5|1", "no lowerBound")]
    [InlineData("|objectivePriorType|objectivePriorParameters\nk|lin|0.1|2|0.5|1|uniform|3;4", "no value within")]
    [InlineData("\nA|lin|0|9|1|1", "species")]
    public void A_parameter_that_cannot_mean_what_it_says_is_refused(string rest, string cause)
    {
        files["p.tsv"] = Parameters + rest;
        var fault = Assert.Throws<InputException>(() => files.Problem);

        Assert.Contains(cause, fault.Cause, StringComparison.Ordinal);
        Assert.Equal(("p.tsv", 2), (Path.GetFileName(fault.File), fault.Line));
    }

    [Fact]
    public void A_measurement_that_its_noise_rules_out_is_put_at_its_own_row()
    {
        files["o.tsv"] = "observableId|observableFormula|noiseFormula|observableTransformation\ny|A|1|log\n";
        files["m.tsv"] = Measurements + "y||low|0|1\ny||low|1|-1\n";
        var fault = Assert.Throws<InputException>(() => files.Problem.Evaluate());

        Assert.Equal(("m.tsv", 3), (Path.GetFileName(fault.File), fault.Line));
    }

    [Fact]
    public void A_log_scale_is_a_prior_for_the_sampler_alone()
    {
        Observe("A / 1e6");
        files["m.tsv"] = Measurements + "y||low|1|1\ny||low|2|1\n";
        var problem = files.Problem;

        Assert.DoesNotContain("loguniform", problem.Model.Text, StringComparison.Ordinal);

        // The data say nothing, so the median is the middle of 0.01 and 100 in the logarithm, not 50.
        Assert.InRange(Estimator.Sample(problem.ModelToSample, problem.Data)["k"].Median, 0.5, 2);
    }

    [Fact]
    public void The_table_gives_the_first_value_of_a_parameter_that_a_rule_changes()
    {
        Extend("<listOfRules><rateRule variable=\"k\"><math><cn>1</cn></math></rateRule></listOfRules>");
        Observe("k");
        files["p.tsv"] = $"{Parameters}\nk|lin|0|9|4|1\n";
        files["m.tsv"] = Measurements + "y||low|2|1\n";

        Gives(6);
        Assert.Equal(3, files.Problem.Evaluate(new Dictionary<string, double> { ["k"] = 1 }).Simulations[0], 1e-6);
    }

    [Fact]
    public void An_event_runs_when_the_change_of_condition_turns_its_trigger()
    {
        Extend(Event("<ci>s</ci><cn>2</cn>", "A", 20));
        files["m.tsv"] = Measurements + "y|low|high|2|1\ny|low|low|2|1\n";

        Gives(8 + 12 / Math.E, 2);
    }

    [Fact]
    public void A_steady_state_is_the_one_after_a_late_stimulus()
    {
        Extend(Event($"{Time}<cn>5000</cn>", "s", 7));
        files["m.tsv"] = Measurements + "y||low|inf|1\n";

        Gives(14);
    }

    [Fact]
    public void A_steady_state_is_that_of_the_last_period()
    {
        files["problem.yaml"] =
            "format_version: 2.0.0\nmodel_files: {m: {location: model.xml, language: sbml}}\nparameter_files: [p.tsv]\ncondition_files: [c.tsv]\nexperiment_files: [e.tsv]\nobservable_files: [o.tsv]\nmeasurement_files: [m.tsv]\n";
        files["c.tsv"] = "conditionId|targetId|targetValue\nlow|s|1\nhigh|s|4\n";
        files["e.tsv"] = "experimentId|time|conditionId\ne|0|low\ne|900|high\n";
        files["m.tsv"] = "observableId|experimentId|time|measurement\ny|e|800|1\ny|e|inf|1\n";

        Gives(2, 8);
    }

    [Fact]
    public void A_condition_may_put_off_an_event_for_ever()
    {
        files["model.xml"] = Files.Sbml(
            Files.Decay.Replace("</listOfParameters>", "<parameter id=\"onset\"/></listOfParameters>", StringComparison.Ordinal)
                + Event($"{Time}<ci>onset</ci>", "A", 20)
        );
        files["c.tsv"] = "conditionId|onset\nlow|inf\nhigh|2\n";
        files["m.tsv"] = Measurements + "y||low|4|1\ny||high|4|1\n";

        Gives(3 * Math.Exp(-2), 20 / Math.E);
    }

    [Fact]
    public void A_piecewise_with_no_otherwise_is_zero_there_and_warns()
    {
        Extend(
            $"<listOfRules><assignmentRule variable=\"s\"><math><piecewise><piece><cn>4</cn><apply><gt/>{Time}<cn>2</cn></apply></piece></piecewise></math></assignmentRule></listOfRules>"
        );
        files["c.tsv"] = "conditionId\nlow\n";
        Observe("s");
        files["m.tsv"] = Measurements + "y||low|1|1\ny||low|3|1\n";

        Gives(0, 4);
        Assert.Contains(files.Problem.Warnings, each => each.Code == "open-piecewise");
    }

    [Fact]
    public void A_stub_that_stands_for_a_rate_is_that_rate_and_one_for_a_random_number_is_refused()
    {
        string Model(string kind) =>
            Files.Sbml(
                $"""
                <listOfFunctionDefinitions><functionDefinition id="stub"><annotation>
                <x xmlns="http://sbml.org/annotations/{kind}" definition="http://en.wikipedia.org/wiki/Derivative"/></annotation>
                <math><lambda><bvar><ci>a</ci></bvar><notanumber/></lambda></math></functionDefinition></listOfFunctionDefinitions>
                {Files.Decay.Replace("</listOfParameters>", "<parameter id=\"r\"/></listOfParameters>", StringComparison.Ordinal)}
                <listOfRules><assignmentRule variable="r"><math><apply><ci>stub</ci><ci>A</ci></apply></math></assignmentRule></listOfRules>
                """
            );
        Observe("r");

        files["model.xml"] = Model("symbols");
        Gives(1 - 1.5);
        files["model.xml"] = Model("distribution");
        Assert.Contains("Random numbers", Assert.Throws<InputException>(() => files.Problem).Cause, StringComparison.Ordinal);
    }

    private static string Event(string greater, string target, int value) =>
        $"""
            <listOfEvents><event><trigger><math><apply><gt/>{greater}</apply></math></trigger><listOfEventAssignments>
            <eventAssignment variable="{target}"><math><cn>{value}</cn></math></eventAssignment></listOfEventAssignments></event></listOfEvents>
            """;

    private void Extend(string sbml) => files["model.xml"] = Files.Sbml(Files.Decay + sbml);

    private void Observe(string formula) => files["o.tsv"] = $"observableId|observableFormula|noiseFormula\ny|{formula}|1\n";

    private void Gives(params double[] expected) =>
        Assert.Equal(expected, files.Problem.Evaluate().Simulations, (a, b) => Math.Abs(a - b) < 1e-5);
}
