using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Tests.Data;

namespace MeGpr.Torch.Tests.Problems;

public class ProblemBuilderTests
{
    [Theory]
    [InlineData("t,x\n2,3\n0,1\n2,2\n1,", "x 0:1 2:3 2:2")]
    [InlineData("t,X,x\n0,9,1\n1,9,2", "x 0:1 1:2")]
    [InlineData("t,x,x_sd\n0,1,0.1\n1,,\n2,3,0.3", "x 0:1±0.1 2:3±0.3")]
    [InlineData("Experiment,hour,x\n01,0,1\n1.10,0,3\n01,1,2\n1.10,2,4", "x[01] 0:1 1:2 | x[1.10] 0:3 2:4")]
    [InlineData("experiment,t,x\n#1,0,1\n#1,1,2", "x[#1] 0:1 1:2")]
    [InlineData(
        "time,name,value,sigma,condition\n0,x,1,0.1,a\n1,x,2,0.2,a\n0,y,3,,b\n2,y,4,,b",
        "x[a] 0:1±0.1 1:2±0.2 | y[a] | x[b] | y[b] 0:3 2:4"
    )]
    public void Values_are_sorted_and_dealt_out_to_experiments(string table, string expected) =>
        Assert.Equal(expected, Bound.Build(table).Values());

    [Fact]
    public void A_mapped_column_brings_its_sds() =>
        Assert.Equal("x 0:1±2 1:3±4", Bound.Build("t,B,B_sd\n0,1,2\n1,3,4", options: Bound.Map("x", "B")).Values());

    [Fact]
    public void Any_column_can_separate_experiments() =>
        Assert.Equal(
            "x[7] 0:1 1:2 | x[8] 0:3 1:4",
            Bound.Build("mouse,day,x\n7,0,1\n7,1,2\n8,0,3\n8,1,4", options: Bound.Map("experiment", "mouse")).Values()
        );

    [Fact]
    public void Columns_on_one_noise_line_share_a_group()
    {
        var problem = Bound.Build(
            "t,a,b,c,d\n0,1,1,1,1\n1,2,2,2,2",
            "a' = k\nb' = k\nc' = k\nobserve d = a + b\nnoise a, c ~ lognormal\nnoise d ~ normal(0.2)"
        );

        Assert.Equal(
            [(0, true), (1, false), (0, true), (2, false)],
            problem.Channels.Select(channel => (channel.NoiseGroup, channel.Family is LogNormalNoise))
        );
        Assert.Equal([null, null, 0.2], problem.NoiseGroups.Select(group => group.FixedSd));
    }

    [Fact]
    public void An_input_is_linear_between_rows_and_a_repeated_time_is_a_step()
    {
        var experiment = Bound
            .Build("t,x,u\n1,1,0\n2,,0\n4,2,10\n4,,20\n6,3,\n9,,20", "x' = k*u\ninput u\nx(-1) = 0")
            .Experiments[0];

        Assert.Equal([0, 0, 5, 10, 20, 20], new[] { 0, 1.5, 3, 4, 4.1, 99 }.Select(experiment.Protocol.Inputs[0].At));
        Assert.Equal((-1, 6), (experiment.Start, experiment.End));
    }

    [Fact]
    public void A_known_value_long_before_the_data_is_reported() =>
        Assert.Equal("distant-start", Assert.Single(Bound.Build("year,x\n1900,30\n1920,25", "x' = k\nx(0) = 30").Warnings).Code);

    [Fact]
    public void Arrays_give_the_same_problem_as_text()
    {
        var data = DataSet.FromColumns(
            [0, 1, 0, 2],
            new Dictionary<string, double[]> { ["x"] = [1, 2, 3, 4], ["y"] = [5, double.NaN, double.NaN, 6] },
            ["a", "a", "b", "b"]
        );

        Assert.Equal(
            Bound.Build("t,x,y,experiment\n0,1,5,a\n1,2,,a\n0,3,,b\n2,4,6,b").Values(),
            ProblemBuilder.Build(Model.Parse(Bound.TwoStates), data).Values()
        );
        Assert.Throws<InputException>(() => DataSet.FromColumns([0, 1], new Dictionary<string, double[]> { ["x"] = [1] }));
    }

    [Theory]
    [InlineData("x' = k\nnoise x ~ lognormal", "t,x\n0,1\n1,0", 3, "positive values")]
    [InlineData("x' = k", "t,x,x_sd\n0,1,1\n1,2,", 3, "no positive sd")]
    [InlineData("x' = k", "t,x,experiment\n0,1,a\n1,2,", 3, "no experiment")]
    [InlineData("x' = k*u\ninput u", "t,x\n0,1\n1,2", 1, "input \"u\" has no column")]
    [InlineData("x' = k*u\ninput u", "t,x,u,experiment\n0,1,1,a\n1,2,,a\n0,1,,b\n1,2,,b", 1, "Experiment \"b\" has no value")]
    [InlineData("ab' = k\nAB' = k", "t,Ab\n0,1\n1,2", 1, "could be any of")]
    [InlineData("x' = k\nobserve y = r*x", "t,x\n0,1\n1,2", 2, "nothing determines \"r\"")]
    [InlineData("A' = -k*A\nC = A/2", "t,C\n0,1\n1,2", 1, "\"observe C\"")]
    [InlineData("dv' = -k*dv", "ID,TIME,AMT,DV\n1,0,100,.\n1,1,.,5\n1,2,.,4", 1, "NONMEM")]
    [InlineData("dv' = -k*dv", "ID,TIME,DV,MDV\n1,0,0,1\n1,1,5,0\n1,2,4,0", 1, "\"MDV\" marks rows")]
    [InlineData("dv' = amt - k*dv\ninput amt", "ID,TIME,AMT,DV\n1,0,100,.\n1,1,.,5\n1,2,50,4", 1, "describes doses")]
    public void A_table_that_does_not_suit_the_model_is_refused(string model, string table, int line, string expected) =>
        Bound.Refused(() => Bound.Build(table, model), line, expected);

    [Theory]
    [InlineData("t,prey,predators\n0,1,1\n1,2,2", "--map predator=predators")]
    [InlineData("t,prey,subject\n0,1,1\n1,2,2", "--map experiment=subject")]
    [InlineData("t,prey,a\n0,1,1\n1,2,2", "input a")]
    [InlineData("Nr,Zeit,prey\n1,0,1\n2,5,2", "time was read from \"Nr\"")]
    [InlineData("t,prey,notes\n0,1,ok\n1,2,", "\"notes\"")]
    [InlineData("t,prey,predator\n0,1,\n1,2,", "no values for \"predator\"")]
    public void An_ignored_column_is_reported_with_what_it_may_be(string table, string expected)
    {
        var warning = Assert.Single(Bound.Build(table, "prey' = -a*prey\npredator' = a*prey").Warnings);

        Assert.Equal("ignored-column", warning.Code);
        Assert.Contains(expected, warning.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("x' = -gamma*x\ny' = gama*x", "gama", "\"gamma\"")]
    [InlineData("x' = -beta*x\ny' = btea*x", "btea", "\"beta\"")]
    [InlineData("x' = -beta*x\ny' = Beta*x", "Beta", "\"beta\"")]
    [InlineData("x' = -k_1*x\ny' = k1*x", "k1", "\"k_1\"")]
    [InlineData("x' = -a*x*predater\npredator' = x", "predater", "\"predator\"")]
    [InlineData("x' = -a*x/n\nN = 763", "n", "\"N\"")]
    [InlineData("x' = e^(-k*t)", "e", "exp(…)")]
    [InlineData("x' = -b*xy\ny' = x", "xy", "\"x*y\"")]
    [InlineData("x' = -βxy\ny' = x", "βxy", "\"β*x*y\"")]
    [InlineData("x' = a*time", "time", "\"t\"")]
    public void A_parameter_that_looks_like_a_slip_is_reported_unless_declared(string model, string name, string meant)
    {
        const string table = "t,x\n0,1\n1,2";
        var warning = Assert.Single(Bound.Build(table, model).Warnings);

        Assert.Equal("possible-typo", warning.Code);
        Assert.StartsWith($"\"{name}\"", warning.Message, StringComparison.Ordinal);
        Assert.Contains($"Did you mean {meant}?", warning.Message, StringComparison.Ordinal);
        Assert.DoesNotContain(Bound.Build(table, $"{model}\nparam {name}").Warnings, other =>
            other.Message.StartsWith($"\"{name}\"", StringComparison.Ordinal)
        );
    }

    [Theory]
    [InlineData("k1 k2 k12 k21 ka ke kel k K r R X x0 kx e")]
    [InlineData("beta zeta eta theta delta Delta lambda Lambda beta1 beta2 betaA betaB betas")]
    [InlineData("Vmax Kmax Vmin kcat kon koff kin kout kdeg ksyn kdegm kdegp kdegM Km Kd Ki")]
    [InlineData("k_in k_out k_on k_off k_ab k_ba kab kba mu_EE mu_LE rho_E rho_P alpha_m alpha_n EC50 IC50 Emax Imax")]
    [InlineData("rate rate2 birth death growth decay tauf taus ktr ktl kdeg kdes kads kgrow kprod kphos kdephos")]
    public void Ordinary_families_of_names_are_not_typos(string names)
    {
        var distinct = names.Split(' ').DistinctBy(name => name.Replace("_", "", StringComparison.Ordinal));

        Assert.Empty(Bound.Build("t,x\n0,1\n1,2", $"x' = {string.Join(" - ", distinct.Select(name => name + "*x"))}").Warnings);
    }

    [Fact]
    public void A_constant_that_was_meant_as_an_initial_value_is_reported_until_it_is_used()
    {
        const string table = "t,x\n0,1\n1,2",
            model = "x' = -k*x\nx_0 = 10";

        Assert.Contains("x(0) = x_0", Assert.Single(Bound.Build(table, model).Warnings).Message, StringComparison.Ordinal);
        Assert.Empty(Bound.Build(table, $"{model}\nx(0) = x_0").Warnings);
    }

    [Theory]
    [InlineData("at 1: x = 100", "0.1", "ignored-jump")]
    [InlineData("at 1: x = 100\nx(1) = 0", "0.1", null)]
    [InlineData("at 2: x += 100", "0.1", null)]
    [InlineData("noise x ~ lognormal", "4", "sd-scale")]
    [InlineData("noise x ~ lognormal", "0.1", null)]
    [InlineData("noise x ~ normal", "4", null)]
    public void A_jump_before_the_record_and_sds_on_the_wrong_scale_are_reported(string statements, string sd, string? code)
    {
        var problem = Bound.Build($"t,x,x_sd\n2,40,{sd}\n3,30,{sd}", $"x' = -k*x\n{statements}");

        Assert.Equal(code, problem.Warnings.SingleOrDefault()?.Code);
    }

    [Fact]
    public void Rates_named_after_their_state_are_not_products()
    {
        const string model = "x' = sx - dx*x - Vmax*x/(Km + x)";

        Assert.Empty(Bound.Build("t,x\n0,1\n1,2", model).Warnings);
    }
}
