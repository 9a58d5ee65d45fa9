using MeGpr.Torch.Data;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Tests.Data;

public class SeveralTablesTests
{
    [Fact]
    public void Tables_of_any_layout_become_experiments() =>
        Build("t,x\n0,8\n1,4", "name;hour;value\ny;0;1,5\ny;2;3", "experiment,t,x\n1,0,6\n1,1,3")
            .Is("x[a] 0:8 1:4 | y[a] | x[b] | y[b] 0:1.5 2:3 | x[c/1] 0:6 1:3 | y[c/1]");

    [Fact]
    public void A_warning_names_the_tables_unless_it_holds_for_all()
    {
        const string noted = "t,x,note\n0,8,ok\n1,4,ok";

        Build("t,x\n0,8\n1,4", noted).Says("In \"b\": The model has no use");
        Assert.StartsWith("The model", Assert.Single(Build(noted, noted).Warnings).Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("time (h),x\n0,8\n1,4", "time (min),x\n0,8\n60,4", "in minutes here, but in hours in \"a\"")]
    [InlineData("date,x\n2024-01-01,8\n2024-01-02,4", "time,x\n0:00,8\n9:00,4", "--time-unit")]
    [InlineData("t,x,x_sd\n0,8,1\n1,4,1", "t,x\n0,8\n1,4", "no sds here")]
    [InlineData("t,x\n0,8\n1,4", "t,z\n0,8\n1,4", "No column holds values")]
    public void Tables_that_disagree_are_refused(string first, string second, string expected) =>
        Bound.Refused(() => Build(first, second), 1, expected);

    [Fact]
    public void Values_in_different_units_are_reported() =>
        Build("t (h),x (mg)\n0,8\n1,4", "t (hours),x (g)\n0,6\n1,3").Is("x[a] 0:8 1:4 | x[b] 0:6 1:3", "mixed-units");

    [Theory]
    [InlineData("one/a.csv two/b.txt", "a b")]
    [InlineData("one/a.csv one/a.xlsx", "a.csv a.xlsx")]
    [InlineData("one/a.csv two/a.csv", "one/a two/a")]
    public void Files_get_the_shortest_names_that_differ(string paths, string names) =>
        Assert.Equal(names.Split(' '), DataPart.NamesOf(paths.Split(' ')));

    [Fact]
    public void A_table_cannot_be_given_twice()
    {
        var table = KeyValuePair.Create("a", DataSet.Parse("t,x\n0,1"));

        Bound.Refused(() => DataPart.NamesOf(["a.csv", "./a.csv"]), null, "twice");
        Bound.Refused(() => DataSet.Combine([table, table]), null, "twice");
        Bound.Refused(() => DataSet.LoadExperiments([]), null, "no table");
    }

    private static Problem Build(params string[] tables) =>
        ProblemBuilder.Build(
            Model.Parse(Bound.TwoStates),
            DataSet.Combine(tables.Select((table, i) => KeyValuePair.Create($"{(char)('a' + i)}", DataSet.Parse(table))))
        );
}
