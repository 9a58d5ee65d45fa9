using MeGpr.Torch.Data;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Tests.Data;

public class PublicFileTests
{
    [SharedFact]
    public void Every_public_case_binds_without_a_warning_even_with_no_param_line()
    {
        foreach (var folder in Directory.GetDirectories(SharedFiles.PathOf("cases")))
        {
            var lines = File.ReadLines(Path.Combine(folder, "model.ode"))
                .Where(line => !line.StartsWith("param", StringComparison.Ordinal));
            var problem = ProblemBuilder.Build(
                Model.Parse(string.Join('\n', lines)),
                DataSet.Load(Path.Combine(folder, "data.csv"))
            );
            var columns = File.ReadLines(Path.Combine(folder, "data.csv"))
                .First()
                .Split(',')
                .Where(name => name is not ("t" or "experiment") && !name.EndsWith("_sd", StringComparison.Ordinal))
                .Except(problem.Model.Inputs);

            Assert.Equal(columns.Order(), problem.Channels.Select(channel => channel.Name).Order());
            Assert.Empty(problem.Warnings);
        }
    }

    [SharedFact]
    public void Comments_spaces_and_capitals_change_nothing()
    {
        var model = Model.Load(SharedFiles.PathOf("cases", "lynx_hare", "model.ode"));

        Assert.Equal(
            ProblemBuilder.Build(model, DataSet.Load(SharedFiles.PathOf("cases", "lynx_hare", "data.csv"))).Values(),
            Read("hudson-bay-lynx-hare.csv", model.Text).Values()
        );
    }

    [SharedFact]
    public void Row_names_do_not_shift_the_columns() =>
        Assert.StartsWith(
            "I 1:1 2:6 3:26 ",
            Read("bsflu_data.txt", "I' = k", Bound.Map("I", "B") with { TimeColumn = "day" }).Values(),
            StringComparison.Ordinal
        );

    [SharedFact]
    public void Semicolons_and_decimal_commas_are_read() =>
        Assert.StartsWith(
            "y 0.05:0.35±0.06 0.36:0.26±0.07 ",
            Read("Excel_output.csv", "y' = k", Bound.Map("y_sd", "sy")).Values(),
            StringComparison.Ordinal
        );

    [SharedFact]
    public void The_long_layout_gives_sds_conditions_and_inputs()
    {
        var problem = Read("pnas_data_original.csv", "tpSTAT' = k*pEpoR\ninput pEpoR");

        Assert.StartsWith("tpSTAT[Epo] 2:0.3315±0.05 4:0.8645±0.066 ", problem.Values(), StringComparison.Ordinal);
        Assert.Equal(0.01163, problem.Experiments[0].Protocol.Inputs[0].At(50), 1e-12);
    }

    [SharedFact]
    public void An_instruments_preamble_and_units_are_passed_over() =>
        Assert.StartsWith(
            "U_B1 0:2.58 0.100139749999926:2.75 ",
            Read("Cassy.txt", "U_B1' = k").Values(),
            StringComparison.Ordinal
        );

    [SharedFact]
    public void Event_records_are_refused() =>
        Bound.Refused(() => Read("warfarin_data.csv", "C' = -k*C", Bound.Map("C", "dv")), 1, "\"dvid\" mixes quantities");

    private static Problem Read(string file, string model, DataOptions? options = null) =>
        ProblemBuilder.Build(Model.Parse(model), DataSet.Load(SharedFiles.PathOf("files", file), options));
}
