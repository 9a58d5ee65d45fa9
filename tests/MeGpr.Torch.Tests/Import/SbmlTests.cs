namespace MeGpr.Torch.Tests.Import;

public sealed class SbmlTests : IDisposable
{
    private const string Time = "<csymbol definitionURL=\"http://www.sbml.org/sbml/symbols/time\">t</csymbol>";

    private readonly Files files = new();

    public void Dispose() => files.Dispose();

    [Fact]
    public void A_growing_compartment_dilutes_its_species()
    {
        var table = Simulate(
            Files.Decay + "<listOfRules><rateRule variable=\"c\"><math><cn>1</cn></math></rateRule></listOfRules>",
            "A",
            "c"
        );

        Assert.Equal(6 * Math.Exp(-1.5) / 5, table["A"], 1e-6);
        Assert.Equal(5, table["c"], 1e-9);
    }

    [Fact]
    public void Functions_and_initial_assignments_and_names_that_the_language_reserves_are_followed()
    {
        var table = Simulate(
            $"""
            <listOfFunctionDefinitions><functionDefinition id="twice"><math><lambda><bvar><ci>pi</ci></bvar>
            <apply><plus/><ci>pi</ci><ci>pi</ci></apply></lambda></math></functionDefinition></listOfFunctionDefinitions>
            <listOfParameters><parameter id="pi" value="7"/><parameter id="t"/><parameter id="exp"/></listOfParameters>
            <listOfInitialAssignments><initialAssignment symbol="t"><math><apply><ci>twice</ci><ci>pi</ci></apply></math></initialAssignment></listOfInitialAssignments>
            <listOfRules><assignmentRule variable="exp"><math><apply><times/><ci>t</ci>{Time}</apply></math></assignmentRule></listOfRules>
            """,
            "exp"
        );

        Assert.Equal(42, table["exp"], 1e-9);
    }

    [Fact]
    public void An_event_that_moves_its_own_threshold_to_a_number_does_not_hold_the_path_there()
    {
        var table = Simulate(
            $"""
            <listOfParameters><parameter id="k" value="1.5"/><parameter id="x" value="0"/></listOfParameters>
            <listOfRules><rateRule variable="x"><math><ci>k</ci></math></rateRule></listOfRules>
            <listOfEvents><event><trigger><math><apply><gt/>{Time}<ci>k</ci></apply></math></trigger>
            <listOfEventAssignments><eventAssignment variable="k"><math><cn>2</cn></math></eventAssignment></listOfEventAssignments></event></listOfEvents>
            """,
            "x"
        );

        Assert.Equal(1.5 * 1.5 + 2 * 1.5, table["x"], 1e-6);
    }

    [Fact]
    public void The_ids_that_are_named_are_estimated_and_a_species_stands_for_its_initial_value()
    {
        var data = DataSet.Parse(
            "t,A\n"
                + string.Join(
                    '\n',
                    Enumerable.Range(0, 9).Select(t => FormattableString.Invariant($"{t},{5 * Math.Exp(-0.2 * t):F5}"))
                )
        );
        var fit = Estimator.Fit(files.Model(Files.Decay).ToModel("k", "A"), data);

        Assert.Equal(0.2, fit.Parameters["k"].Value, 1e-4);
        Assert.Equal(5, fit.Parameters["A_0"].Value, 1e-3);
    }

    [Theory]
    [InlineData("<listOfRules><algebraicRule><math><ci>k</ci></math></algebraicRule></listOfRules>", "Algebraic rules")]
    [InlineData("<listOfEvents><event><delay><math><cn>1</cn></math></delay></event></listOfEvents>", "Events with a delay")]
    [InlineData("<listOfEvents><event><priority><math><cn>1</cn></math></priority></event></listOfEvents>", "priorities")]
    [InlineData("<x:listOfSubmodels xmlns:x=\"urn:sbml/comp/version1\"/>", "comp")]
    [InlineData("<listOfWishes/>", "listOfWishes")]
    [InlineData(
        "<listOfRules><assignmentRule variable=\"s\"><math><ci>nothing</ci></math></assignmentRule></listOfRules>",
        "nothing"
    )]
    [InlineData(
        "<listOfRules><assignmentRule variable=\"s\"><math><ci>gain</ci></math></assignmentRule></listOfRules>",
        "in terms of itself"
    )]
    public void What_is_not_followed_is_refused_by_name_with_its_place(string addition, string cause)
    {
        var fault = Assert.Throws<InputException>(() => Simulate($"{Files.Decay}\n{addition}", "A"));

        Assert.Contains(cause, fault.Cause, StringComparison.Ordinal);
        Assert.EndsWith("model.xml", fault.File, StringComparison.Ordinal);
        Assert.InRange(fault.Line ?? 0, 8, 11);
    }

    [Fact]
    public void An_entity_is_not_resolved()
    {
        files["value.txt"] = "0.25";
        var text =
            "<!DOCTYPE sbml [<!ENTITY v SYSTEM \"value.txt\">]>"
            + Files.Sbml(Files.Decay.Replace("<ci>s</ci>", "<cn>&v;</cn>", StringComparison.Ordinal));

        Assert.Contains("Entities", Assert.Throws<InputException>(() => files.Model(text)).Remedy, StringComparison.Ordinal);
    }

    [Fact]
    public void Deep_formulas_and_functions_that_double_at_each_level_are_refused()
    {
        var deep =
            string.Concat(Enumerable.Repeat("<apply><sin/>", 5000))
            + "<ci>s</ci>"
            + string.Concat(Enumerable.Repeat("</apply>", 5000));
        var functions = Enumerable
            .Range(1, 60)
            .Select(n =>
                $"<functionDefinition id=\"f{n}\"><math><lambda><bvar><ci>x</ci></bvar>"
                + (
                    n == 1
                        ? "<ci>x</ci>"
                        : $"<apply><power/><apply><ci>f{n - 1}</ci><ci>x</ci></apply><apply><ci>f{n - 1}</ci><ci>x</ci></apply></apply>"
                )
                + "</lambda></math></functionDefinition>"
            );
        var doubling = $"<listOfFunctionDefinitions>{string.Concat(functions)}</listOfFunctionDefinitions>";

        Assert.Contains("400 deep", Refusal(deep).Cause, StringComparison.Ordinal);
        Assert.Contains("past the limit", Refusal("<apply><ci>f60</ci><ci>s</ci></apply>").Cause, StringComparison.Ordinal);

        InputException Refusal(string formula) =>
            Assert.Throws<InputException>(() =>
                files.Model(doubling + Files.Decay.Replace("<ci>s</ci>", formula, StringComparison.Ordinal))
            );
    }

    private Dictionary<string, double> Simulate(string contents, params string[] ids) =>
        files
            .Model(contents)
            .Simulate(new() { Times = [0, 3], Observe = ids })
            .Columns.ToDictionary(column => column.Key, column => column.Value[1]);
}
