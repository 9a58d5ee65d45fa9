using MeGpr.Torch.Estimation;

namespace MeGpr.Torch.Tests.Estimation;

public class SharedCaseBindingTests
{
    [SharedFact]
    public void Every_public_case_binds_without_a_warning()
    {
        foreach (var folder in Directory.GetDirectories(SharedFiles.PathOf("cases")))
        {
            var problem = ProblemBuilder.Build(Model.Load(Path.Combine(folder, "model.ode")), DataSet.Load(Path.Combine(folder, "data.csv")));
            var columns = File.ReadLines(Path.Combine(folder, "data.csv")).First().Split(',')
                .Where(name => name is not ("t" or "experiment") && !name.EndsWith("_sd", StringComparison.Ordinal))
                .Except(problem.Model.Inputs);

            Assert.Equal(columns.Order(), problem.Channels.Select(channel => channel.Name).Order());
            Assert.Empty(problem.Warnings);
        }
    }
}
