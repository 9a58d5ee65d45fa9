using MathNet.Numerics.Distributions;
using MeGpr.Torch.Data;
using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests.Simulation;

public sealed class EvaluationTests
{
    [Fact]
    public void MatchesClosedFormsInTheOrderOfTheTable()
    {
        var file = Path.GetTempFileName();
        File.WriteAllText(file, "t,y,x,experiment\n2,3,1.4,b\n1,,6,a\n0.5,9,4,b\n3,5,2,a\n");
        var data = DataSet.Load(file);
        File.Delete(file);
        var found = Estimator.Evaluate(
            Model.Parse(
                "x' = -k*x\nx(0) = x0\nobserve y = 2*x\nnoise x ~ normal(0.3)\nnoise y ~ lognormal(0.1)\nparam k > 0 ~ normal(0.2, 1)\nparam x0 ~ lognormal(2, 0.5) per experiment"
            ),
            data,
            new Dictionary<string, double>
            {
                ["k"] = 0.5,
                ["x0"] = 10,
                ["x0[b]"] = 5,
            }
        );
        double[] x = [5 * Math.Exp(-1), 10 * Math.Exp(-0.5), 5 * Math.Exp(-0.25), 10 * Math.Exp(-1.5)];
        (double Value, double Mean)[] xs = [(1.4, x[0]), (6, x[1]), (4, x[2]), (2, x[3])],
            ys = [(3, 2 * x[0]), (9, 2 * x[2]), (5, 2 * x[3])];

        Assert.Equal([2 * x[0], x[0], x[1], 2 * x[2], x[2], 2 * x[3], x[3]], found.Simulations, (a, b) => Math.Abs(a - b) < 1e-7);
        Assert.Equal(
            xs.Sum(p => Normal.PDFLn(p.Mean, 0.3, p.Value)) + ys.Sum(p => LogNormal.PDFLn(Math.Log(p.Mean), 0.1, p.Value)),
            found.LogLikelihood,
            1e-6
        );
        Assert.Equal(
            xs.Sum(p => Math.Pow((p.Value - p.Mean) / 0.3, 2)) + ys.Sum(p => Math.Pow(Math.Log(p.Value / p.Mean) / 0.1, 2)),
            found.Chi2,
            1e-6
        );
        Assert.Equal(
            Normal.PDFLn(0.2, 1, 0.5)
                - Math.Log(1 - Normal.CDF(0.2, 1, 0))
                + LogNormal.PDFLn(2, 0.5, 10)
                + LogNormal.PDFLn(2, 0.5, 5),
            found.LogPrior,
            1e-9
        );
    }

    [Theory]
    [InlineData("x' = -k*x")]
    [InlineData("x' = -k*x\nx(2) = 3e-9")]
    public void AgreesWithAFitAtItsEstimates(string text)
    {
        var times = Grid(0, 5, 20);
        var (model, data) = (Model.Parse(text), Table(times, ("x", times.Select(t => 1e-8 * Math.Exp(-0.6 * t)).Noisy(1e-10))));
        var fit = Estimator.Fit(model, data);
        var values = fit.Parameters.Concat(fit.Initial).ToDictionary(pair => pair.Key, pair => pair.Value.Value);
        Assert.Equal(fit.LogLikelihood, Estimator.Evaluate(model, data, values).LogLikelihood, 0.02);
    }

    [Theory]
    [InlineData("k", "No value was given for \"x\"")]
    [InlineData("k,x,q", "\"q\" is not a parameter")]
    [InlineData("k,x", "cannot be solved")]
    public void SaysWhatIsWrongWithTheValues(string names, string cause) =>
        Assert.Contains(
            cause,
            Assert
                .Throws<InputException>(() =>
                    Estimator.Evaluate(
                        Model.Parse("x' = k*x^2"),
                        Table([0, 1, 2], ("x", [1, 2, 3])),
                        names.Split(',').ToDictionary(name => name, _ => 1.0)
                    )
                )
                .Message
        );

    [Fact]
    public void AFixedParameterIsAConstantInTheFitAndInItsSavedCopy()
    {
        var times = Grid(0, 5, 20);
        var data = Table(times, ("x", times.Select(t => 4 * (1 - Math.Exp(-t))).Noisy(0.1)));
        var written = Fit("x' = k*(top - x)\nx(0) = 0\ntop = 4\nderive flow = k*top", data);
        var model = Model.Parse("x' = k*(top - x)\nx(0) = x0\nx0 = 1\nparam top > 0 ~ normal(9, 1)\nderive flow = k*top");
        var file = Path.GetTempFileName();
        Estimator.Fit(model.Fix(new Dictionary<string, double> { ["top"] = 4, ["x0"] = 0 }), data).Save(file);
        var held = FitResult.Load(file);
        File.Delete(file);

        Assert.Equal(written.Parameters, held.Parameters);
        Assert.Equal((written.Aic, written.Derived["flow"]), (held.Aic, held.Derived["flow"]));
        Assert.Equal(written.Predict([7])["x"].Values, held.Predict([7])["x"].Values);
        Assert.All([("top", -1), ("x", 1), ("kk", 1), ("k", double.NaN)], ((string Name, double Value) bad) =>
            Assert.Throws<InputException>(() => model.Fix(new Dictionary<string, double> { [bad.Name] = bad.Value }))
        );
    }
}
